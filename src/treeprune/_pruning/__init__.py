"""The front door: any tree and any loss in, a `Cut` or a `Path` out."""
