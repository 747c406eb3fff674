"""Trees and hierarchies that the user gives, and matching their leaves to a table's rows."""
