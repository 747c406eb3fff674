// @ts-check
/// <reference lib="dom" />
/// <reference lib="dom.iterable" />

// A row is a leaf's index, and a place is its rank from left to right in the tree. A label numbers a cluster within
// one cut. Users' text enters the page only as text nodes, never as markup.

/**
 * @typedef {object} Cut
 * @property {number[]} starts The place at which each run of leaves with one label starts.
 * @property {number[]} labels Each run's label.
 * @property {number[]} clusters By label, a number that is the same wherever a cut has the same set of rows.
 * @property {number[]} sizes
 * @property {string[] | null} losses
 * @property {string[] | null} titles
 * @property {number | null} loss Null if it is infinite.
 * @property {string} lossText
 * @property {number | null} agreement
 *
 * @typedef {object} Tree The nodes that are drawn. The last is the root.
 * @property {number[]} parents
 * @property {number[]} starts
 * @property {number[]} sizes
 * @property {boolean[]} isWedge
 * @property {number[]} x
 * @property {number[]} y
 * @property {number[]} bases
 * @property {string} title
 * @property {number | null} infinity The y that stands for it.
 *
 * @typedef {object} Content
 * @property {number[]} ks
 * @property {{name: string, cuts: Record<number, Cut | undefined>}[]} strategies
 * @property {string[]} colours By the cluster's number.
 * @property {string[][][]} markers By the cluster's number: the rows of a table.
 * @property {Tree} tree
 * @property {number[]} order The row at each place.
 * @property {string[]} names
 * @property {number[]} formulas The rows whose names a spreadsheet would run.
 * @property {string[] | null} classNames
 * @property {number[] | null} classes
 *
 * @typedef {"left" | "right"} Side
 * @typedef {(value: number) => number} Scale
 * @typedef {Record<string, string | number | boolean>} Attributes
 */

const SET_ASIDE = -1;
// In place of a label, for a node whose leaves do not all have the same one.
const MIXED = -2;
const ITEMS_PER_PAGE = 60;
const MOST_CLASSES_LISTED = 12;
const MOST_RUNS_DRAWN = 2000;
const LONGEST_NAME = 14;
const WHOLE_NUMBERS = new Intl.NumberFormat("en");
// In pixels.
const MARGIN = { left: 66, right: 12, top: 10 };
const TREE_HEIGHT = 250;
const BAND_HEIGHT = 14;
const LINE_HEIGHT = 18;
const CURVES_HEIGHT = 200;
const LEAST_WIDTH_OF_A_NAME = 7;
const WIDTH_OF_A_LETTER = 6;
const TICK_SPACING = 55;

/** @type {Side[]} */
const SIDES = ["left", "right"];
/** @type {Content} */
const content = JSON.parse(find("#content").textContent ?? "");
const { ks, strategies, tree, order, names } = content;
const nRows = names.length;
const placeOfRow = new Int32Array(nRows);
order.forEach((row, place) => placeOfRow[row] = place);

const state = {
  k: ks[0],
  left: strategies[0],
  right: strategies[0],
  /** @type {{side: Side, row: number} | null} The cluster is that of a row, so that it can be followed as k moves. */
  chosen: null,
  /** @type {number | null} */
  pinnedRow: null,
};

// Elements

/** @param {string} selector @returns {HTMLElement} */
function find(selector) {
  return /** @type {HTMLElement} */ (document.querySelector(selector));
}

/** An input, a list or a button. @param {string} selector */
function control(selector) {
  return /** @type {HTMLInputElement} */ (find(selector));
}

/** @template {Element} E @param {E} element @param {Attributes} attributes @param {(Node | string)[]} children */
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @param {string} tag @param {Attributes} attributes @param {(Node | string)[]} children */
function html(tag, attributes, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

/** @param {string} tag @param {Attributes} attributes @param {(Node | string)[]} children */
function svg(tag, attributes, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {() => void} onClick @param {Attributes} attributes @param {(Node | string)[]} children */
function button(onClick, attributes, ...children) {
  const element = html("button", { type: "button", ...attributes }, ...children);
  element.addEventListener("click", onClick);
  return element;
}

/** @param {string[]} titles @param {string[][]} rows */
function table(titles, rows) {
  const head = html("tr", {}, ...titles.map((title) => html("th", { scope: "col" }, title)));
  const body = rows.map((row) => html("tr", {}, ...row.map((cell) => html("td", {}, cell))));
  return html("table", {}, head, ...body);
}

/** A list that shows one page at a time. @param {number[]} items @param {(item: number) => Node} render */
function paged(items, render, indexToShow = 0) {
  const list = html("div", { class: "items" });
  const position = html("span", { class: "note" });
  let first = indexToShow - indexToShow % ITEMS_PER_PAGE;
  const turn = (/** @type {number} */ step) => {
    const nPages = Math.max(1, Math.ceil(items.length / ITEMS_PER_PAGE));
    first = (first + (step + nPages) * ITEMS_PER_PAGE) % (nPages * ITEMS_PER_PAGE);
    const shown = items.slice(first, first + ITEMS_PER_PAGE);
    list.replaceChildren(...shown.map(render));
    position.textContent = `${grouped(first + 1)} to ${grouped(first + shown.length)} of ${grouped(items.length)}`;
  };
  turn(0);
  if (items.length <= ITEMS_PER_PAGE) return list;
  const previous = button(() => turn(-1), {}, "Previous");
  const next = button(() => turn(1), {}, "Next");
  return html("div", {}, list, html("div", { class: "pager" }, previous, position, next));
}

/** @param {number} number */
function grouped(number) {
  return WHOLE_NUMBERS.format(number);
}

/** @param {number} count @param {string} noun */
function countOf(count, noun) {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

// Looking things up in a cut

/** @param {Side} side */
function cutOn(side) {
  return state[side].cuts[state.k];
}

/** The run that holds a place, by bisection. @param {Cut} cut @param {number} place */
function runAt(cut, place) {
  let low = 0;
  let high = cut.starts.length - 1;
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (cut.starts[middle] <= place) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** @param {Cut} cut @param {number} run */
function endOfRun(cut, run) {
  return cut.starts[run + 1] ?? nRows;
}

/** @param {Cut} cut @param {number} row */
function labelOfRow(cut, row) {
  return cut.labels[runAt(cut, placeOfRow[row])];
}

/** @param {Cut} cut @param {number} node */
function labelOfNode(cut, node) {
  const run = runAt(cut, tree.starts[node]);
  return tree.starts[node] + tree.sizes[node] <= endOfRun(cut, run) ? cut.labels[run] : MIXED;
}

/** The rows with a label, from left to right. @param {Cut} cut @param {number} label */
function membersOf(cut, label) {
  const rows = [];
  for (const [run, own] of cut.labels.entries()) {
    if (own !== label) continue;
    for (let place = cut.starts[run]; place < endOfRun(cut, run); place++) rows.push(order[place]);
  }
  return rows;
}

/** @param {Cut} cut @param {number} label */
function sizeOf(cut, label) {
  return label === SET_ASIDE ? cut.sizes.reduce((rest, size) => rest - size, nRows) : cut.sizes[label];
}

/** @param {Cut | undefined} cut @param {number} label */
function colourOf(cut, label) {
  if (label === SET_ASIDE || !cut) return "var(--aside)";
  return label === MIXED ? "var(--ink)" : content.colours[cut.clusters[label]];
}

/** @param {Cut} cut @param {number} label */
function titleOf(cut, label) {
  if (label === SET_ASIDE) return "Set aside";
  return cut.titles ? `#${label} ${cut.titles[label]}` : `#${label}`;
}

/** @param {Cut} cut @param {number} label */
function swatch(cut, label) {
  const element = html("span", { class: "swatch" });
  element.style.background = colourOf(cut, label);
  return element;
}

/** A function that tells whether the other side has a label's cluster too. @param {Side} side */
function kindsOn(side) {
  const own = cutOn(side)?.clusters ?? [];
  const other = cutOn(side === "left" ? "right" : "left");
  const others = new Set(other?.clusters);
  return (/** @type {number} */ label) => {
    if (label < 0) return label === MIXED ? "above" : "aside";
    if (!other) return "alone";
    return others.has(own[label]) ? "shared" : "differs";
  };
}

/** @param {Side} side */
function chosenLabelOn(side) {
  const cut = cutOn(side);
  return cut && state.chosen?.side === side ? labelOfRow(cut, state.chosen.row) : null;
}

// Axes

/** @param {number} low @param {number} high @param {number} from @param {number} to @returns {Scale} */
function scale(low, high, from, to) {
  return (value) => high > low ? from + (value - low) / (high - low) * (to - from) : from;
}

/** Round values between two ends. @param {number} low @param {number} high @param {number} pixels */
function ticks(low, high, pixels, leastStep = 0) {
  const rough = Math.max((high - low) * TICK_SPACING / pixels, leastStep);
  if (!(rough > 0 && rough < Infinity)) return [leastStep ? low : Number(low.toPrecision(4))];
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power * Math.SQRT2 >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

/** @param {number} value */
function tickText(value) {
  const isExtreme = value !== 0 && (Math.abs(value) >= 1e15 || Math.abs(value) < 1e-3);
  const notation = Math.abs(value) >= 1e5 ? "compact" : "standard";
  return isExtreme ? value.toExponential() : value.toLocaleString("en", { notation, maximumFractionDigits: 12 });
}

/** @param {string} title @param {[number, string][]} marks Each is a y and its text. @param {number} bottom */
function verticalAxis(title, marks, bottom) {
  const turned = `translate(7 ${(MARGIN.top + bottom) / 2}) rotate(-90)`;
  const line = `M${MARGIN.left - 4} ${MARGIN.top}V${bottom}` +
    marks.map(([y]) => `M${MARGIN.left - 8} ${y}h4`).join("");
  const texts = marks.map(([y, text]) => svg("text", { class: "tick flush", x: MARGIN.left - 11, y }, text));
  return svg("g", {}, svg("text", { transform: turned }, title), svg("path", { class: "axis", d: line }), ...texts);
}

// The tree

/** @param {Side} side */
function drawTree(side) {
  const canvas = find(`#${side} svg`);
  const cut = cutOn(side);
  const right = canvas.clientWidth - MARGIN.right;
  const foot = MARGIN.top + TREE_HEIGHT;
  const low = Math.min(0, ...tree.y, ...tree.bases);
  const high = Math.max(...tree.y);
  const toX = scale(-0.5, nRows - 0.5, MARGIN.left, right);
  const toY = scale(low, high, foot, MARGIN.top);

  const kindOf = kindsOn(side);
  const chosenLabel = chosenLabelOn(side);
  const groups = [...outlines(cut, toX, toY, foot)].map(([label, paths]) => {
    const kind = kindOf(label);
    const group = svg("g", { class: label === chosenLabel ? `${kind} chosen` : kind, "data-label": label });
    group.style.color = colourOf(cut, label);
    for (const [part, d] of Object.entries(paths)) group.append(svg("path", { class: part, d }));
    if (kind === "differs") group.append(svg("path", { class: "stripes", d: paths.band }));
    if (cut && label !== MIXED) {
      group.append(svg("title", {}, `${titleOf(cut, label)}: ${countOf(sizeOf(cut, label), "row")}`));
      group.addEventListener("click", () => chooseCluster(side, label));
    }
    return group;
  });

  const numbersY = foot + BAND_HEIGHT + LINE_HEIGHT * 2 / 3;
  const leaves = leafNames(toX, numbersY + LINE_HEIGHT / 2);
  const titleY = numbersY + LINE_HEIGHT + leaves.height;
  const title = svg("text", { x: (MARGIN.left + right) / 2, y: titleY }, "Rows in the tree's order, by cluster");
  const axis = verticalAxis(tree.title, heightMarks(low, high, toY), foot);
  canvas.replaceChildren(axis, ...groups, ...(cut ? clusterNumbers(cut, toX, numbersY) : []), ...leaves.texts, title);
  if (state.pinnedRow !== null) {
    const x = toX(placeOfRow[state.pinnedRow]);
    canvas.append(svg("path", { class: "pin", d: `M${x} ${MARGIN.top}V${foot}M${x} ${foot + 3}l-5 -10h10z` }));
  }
  canvas.setAttribute("height", String(titleY + LINE_HEIGHT / 2));
}

/** @param {number} low @param {number} high @param {Scale} toY @returns {[number, string][]} */
function heightMarks(low, high, toY) {
  const highestFinite = tree.infinity === null ? high : Math.max(low, ...tree.y.filter((y) => y < high));
  const leastStep = tree.y.every(Number.isInteger) ? 1 : 0;
  const values = ticks(low, highestFinite, TREE_HEIGHT, leastStep);
  /** @type {[number, string][]} */
  const marks = values.map((value) => [toY(value), tickText(value)]);
  return tree.infinity === null ? marks : [...marks, [toY(tree.infinity), "∞"]];
}

/**
 * By label, the SVG paths of its branches, its wedges, its part of the band under the tree, and what takes its clicks.
 * @param {Cut | undefined} cut @param {Scale} toX @param {Scale} toY @param {number} foot
 */
function outlines(cut, toX, toY, foot) {
  /** @type {Map<number, {reach: string, guides: string, branches: string, wedges: string, band: string}>} */
  const byLabel = new Map();
  const pathsOf = (/** @type {number} */ label) => {
    const paths = byLabel.get(label) ?? { reach: "", guides: "", branches: "", wedges: "", band: "" };
    byLabel.set(label, paths);
    return paths;
  };
  // What is above the clusters is drawn first, so that they lie on top.
  pathsOf(MIXED);

  const labels = tree.x.map((_, node) => cut ? labelOfNode(cut, node) : MIXED);
  labels.forEach((label, node) => {
    const x = toX(tree.x[node]);
    const y = toY(tree.y[node]);
    const left = toX(tree.starts[node] - 0.5);
    const right = toX(tree.starts[node] + tree.sizes[node] - 0.5);
    const parent = tree.parents[node];
    if (parent !== undefined) {
      const corner = toY(tree.y[parent]);
      pathsOf(label).branches += `M${x} ${y}V${corner}`;
      pathsOf(labels[parent]).branches += `M${x} ${corner}H${toX(tree.x[parent])}`;
    }
    // The tip of a phylogeny can end far above its place in the band.
    if (tree.sizes[node] === 1 && y < foot) pathsOf(label).guides += `M${x} ${y}V${foot}`;
    if (tree.isWedge[node]) pathsOf(label).wedges += `M${x} ${y}L${left} ${toY(tree.bases[node])}H${right}z`;
    if (label !== MIXED && labels[parent] !== label) {
      pathsOf(label).reach += `M${left} ${y}H${right}V${foot + 3}H${left}z`;
    }
  });

  for (const [start, end, label] of cut ? visibleRuns(cut) : []) {
    const gap = Math.min(0.5, (toX(end) - toX(start)) / 10);
    const left = toX(start - 0.5) + gap;
    pathsOf(label).band += `M${left} ${foot + 3}H${toX(end - 0.5) - gap}v${BAND_HEIGHT}H${left}z`;
  }
  return byLabel;
}

/** Each run's start, end and label. Of more runs than could be seen, an even sample. @param {Cut} cut */
function visibleRuns(cut) {
  if (cut.starts.length <= MOST_RUNS_DRAWN) {
    return cut.labels.map((label, run) => [cut.starts[run], endOfRun(cut, run), label]);
  }
  const step = nRows / MOST_RUNS_DRAWN;
  return Array.from({ length: MOST_RUNS_DRAWN }, (_, index) => {
    const start = index * step;
    return [start, start + step, cut.labels[runAt(cut, start)]];
  });
}

/** The label under each run that is wide enough for it. @param {Cut} cut @param {Scale} toX @param {number} y */
function clusterNumbers(cut, toX, y) {
  return cut.labels.flatMap((label, run) => {
    const left = toX(cut.starts[run] - 0.5);
    const right = toX(endOfRun(cut, run) - 0.5);
    const fits = right - left > WIDTH_OF_A_LETTER * (String(label).length + 0.5);
    return fits && label !== SET_ASIDE ? [svg("text", { class: "tick", x: (left + right) / 2, y }, String(label))] : [];
  });
}

/** The rows' names if they can be read, and the height that they take. @param {Scale} toX @param {number} y */
function leafNames(toX, y) {
  if (toX(1) - toX(0) < LEAST_WIDTH_OF_A_NAME) return { texts: [], height: 0 };
  const shortened = order.map((row) => {
    const letters = [...names[row]];
    return letters.length > LONGEST_NAME ? letters.slice(0, LONGEST_NAME - 1).join("") + "…" : names[row];
  });
  const texts = shortened.map((name, place) =>
    svg("text", { class: "name flush", transform: `translate(${toX(place)} ${y}) rotate(-90)` }, name)
  );
  return { texts, height: WIDTH_OF_A_LETTER * Math.max(...shortened.map((name) => name.length)) };
}

// The two sides

/** @param {Side} side */
function drawSide(side) {
  const cut = cutOn(side);
  control(`#${side} select`).value = String(strategies.indexOf(state[side]));
  control(`#${side} .save`).disabled = !cut;
  find(`#${side} .facts`).replaceChildren(...(cut ? factsOf(cut) : [whyNoCut(side)]));
  find(`#${side} .clusters`).replaceChildren(cut ? clusterButtons(side, cut) : "");
  drawTree(side);
}

/** @param {Cut} cut */
function factsOf(cut) {
  const facts = ["Loss ", html("b", {}, cut.lossText)];
  if (cut.agreement !== null) {
    const title = "The adjusted Rand index: 1 is a perfect match, and 0 is no better than chance.";
    facts.push(
      " · ",
      html("abbr", { title }, "Agreement with the classes"),
      " ",
      html("b", {}, cut.agreement.toFixed(2)),
    );
  }
  if (cut.sizes.length !== state.k) facts.push(` · ${countOf(cut.sizes.length, "cluster")} in place of ${state.k}`);
  const nSetAside = sizeOf(cut, SET_ASIDE);
  if (nSetAside) facts.push(` · ${countOf(nSetAside, "row")} set aside, at no cost`);
  return facts;
}

/** @param {Side} side */
function whyNoCut(side) {
  const own = ks.filter((k) => state[side].cuts[k]);
  const nearest = [own.findLast((k) => k < state.k), own.find((k) => k > state.k)].filter((k) => k !== undefined);
  const advice = nearest.length ? ` Try k = ${nearest.join(" or ")}.` : "";
  return `This strategy has no cut into ${countOf(state.k, "cluster")}.${advice}`;
}

/** @param {Side} side @param {Cut} cut */
function clusterButtons(side, cut) {
  const kindOf = kindsOn(side);
  const chosenLabel = chosenLabelOn(side);
  const leftToRight = [...new Set(cut.labels)];
  const render = (/** @type {number} */ label) => {
    const kind = kindOf(label);
    const sign = { shared: " =", differs: " ≠", alone: "", aside: "", above: "" }[kind];
    const attributes = { id: `${side}-${label}`, class: kind, "aria-pressed": label === chosenLabel };
    const text = `${titleOf(cut, label)} (${grouped(sizeOf(cut, label))})${sign}`;
    return button(() => chooseCluster(side, label), attributes, swatch(cut, label), text);
  };
  return paged(leftToRight, render, chosenLabel === null ? 0 : leftToRight.indexOf(chosenLabel));
}

function verdict() {
  const left = cutOn("left");
  const right = cutOn("right");
  if (!left || !right) return `At k = ${state.k} there are no two cuts to compare.`;
  const kindOf = kindsOn("left");
  const nShared = left.clusters.filter((_, label) => kindOf(label) === "shared").length;
  const areEqual = nShared === left.clusters.length && nShared === right.clusters.length;
  return `At k = ${state.k} the two cuts ${areEqual ? "are the same" : `share ${countOf(nShared, "cluster")}`}.`;
}

/** @param {Side} side */
function saveCsv(side) {
  const cut = cutOn(side);
  if (!cut) return;
  const formulas = new Set(content.formulas);
  const lines = names.map((name, row) => {
    const text = formulas.has(row) ? `'${name}` : name;
    const cell = /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
    return `${cell},${labelOfRow(cut, row)}\n`;
  });
  const href = URL.createObjectURL(new Blob(["id,cluster\n", lines.join("")], { type: "text/csv" }));
  html("a", { href, download: `${state[side].name}-k${state.k}.csv` }).click();
  URL.revokeObjectURL(href);
}

// The curves of the losses

function scaleOfKs() {
  return scale(ks[0], ks[ks.length - 1], MARGIN.left + 6, find("#curves").clientWidth - MARGIN.right);
}

function drawCurves() {
  const canvas = find("#curves");
  const right = canvas.clientWidth - MARGIN.right;
  const foot = MARGIN.top + CURVES_HEIGHT;
  const losses = strategies.flatMap(({ cuts }) => ks.flatMap((k) => cuts[k]?.loss ?? []));
  const low = losses.length ? Math.min(...losses) : 0;
  const high = Math.max(low, ...losses);
  const toX = scaleOfKs();
  const toY = scale(low, high, foot - 6, MARGIN.top);

  /** @type {[number, string][]} */
  const marks = ticks(low, high, CURVES_HEIGHT).map((loss) => [toY(loss), tickText(loss)]);
  const grid = marks.map(([y]) => `M${MARGIN.left} ${y}H${right}`).join("");
  const kTicks = ticks(ks[0], ks[ks.length - 1], right - MARGIN.left, 1);
  const curves = strategies.map((strategy) => {
    const points = ks.map((k) => {
      const loss = strategy.cuts[k]?.loss ?? null;
      return loss === null ? null : [toX(k), toY(loss)];
    });
    return curve(strategy, points);
  });
  canvas.replaceChildren(
    svg("path", { class: "grid", d: grid }),
    verticalAxis("Loss (lower is better)", marks, foot),
    svg("path", { class: "axis", d: `M${MARGIN.left - 4} ${foot}H${right}` }),
    ...kTicks.map((k) => svg("text", { class: "tick", x: toX(k), y: foot + LINE_HEIGHT * 2 / 3 }, grouped(k))),
    svg("text", { x: (MARGIN.left + right) / 2, y: foot + LINE_HEIGHT * 5 / 3 }, "Number of clusters, k"),
    svg("path", { class: "now", d: `M${toX(state.k)} ${MARGIN.top}V${foot}` }),
    ...curves.filter((each) => each.matches(".elsewhere")),
    ...curves.filter((each) => !each.matches(".elsewhere")),
  );
  canvas.setAttribute("height", String(foot + LINE_HEIGHT * 7 / 3));

  const entries = strategies.map((each) => html("span", {}, svg("svg", {}, curve(each, [[4, 6], [32, 6]])), each.name));
  find("#legend").replaceChildren(...entries);
}

/** A line that breaks where a point is missing. @param {object} strategy @param {(number[] | null)[]} points */
function curve(strategy, points) {
  const side = SIDES.find((each) => state[each] === strategy);
  const line = points.map((point, index) => point ? `${points[index - 1] ? "L" : "M"}${point}` : "").join("");
  const dot = "m-3 0a3 3 0 0 0 6 0a3 3 0 0 0 -6 0";
  const square = "m-3 -3h6v6h-6z";
  const dots = points.map((point) => point ? `M${point}${side === "right" ? square : dot}` : "").join("");
  const paths = [svg("path", { class: "curve", d: line }), svg("path", { class: "point", d: dots })];
  return svg("g", { class: side ? `on-${side}` : "elsewhere" }, ...paths);
}

/** @param {MouseEvent} click */
function chooseNearestK(click) {
  const toX = scaleOfKs();
  const x = click.clientX - find("#curves").getBoundingClientRect().left;
  change({ k: ks.reduce((best, k) => Math.abs(toX(k) - x) < Math.abs(toX(best) - x) ? k : best) });
}

// One cluster, and one row

function drawDetails() {
  const side = state.chosen?.side ?? "left";
  const cut = cutOn(side);
  const label = chosenLabelOn(side);
  if (!cut || label === null) {
    const hint = html("p", { class: "note" }, "Click on a cluster, in a tree or under it, to see what it holds.");
    find("#details").replaceChildren(html("h2", {}, "A cluster's members"), hint);
    return;
  }
  const members = membersOf(cut, label);
  const loss = cut.losses?.[label];
  const parts = [
    html("h2", {}, swatch(cut, label), `${titleOf(cut, label)}, by ${state[side].name} at k = ${state.k}`),
    html("p", {}, countOf(members.length, "row") + (loss === undefined ? "." : `, with the loss ${loss}.`)),
    html("h3", {}, "Members"),
    paged(members, (row) => html("span", { class: "member" }, names[row])),
  ];
  if (content.classes) parts.push(html("h3", {}, "Classes"), classTable(members));
  const markers = content.markers[cut.clusters[label]];
  if (markers?.length) {
    const note = "Means, or shares of a category. The last column is their difference, in standard deviations.";
    const titles = ["Feature", "In this cluster", "In all other rows", "Difference"];
    parts.push(html("h3", {}, "What sets it apart"), table(titles, markers), html("p", { class: "note" }, note));
  }
  find("#details").replaceChildren(...parts);
}

/** @param {number[]} members */
function classTable(members) {
  const counts = (content.classNames ?? []).map((name) => ({ name, count: 0 }));
  for (const row of members) counts[content.classes?.[row] ?? 0].count += 1;
  const listed = counts.filter(({ count }) => count > 0).sort((one, other) => other.count - one.count);
  const others = listed.splice(MOST_CLASSES_LISTED);
  if (others.length) {
    listed.push({
      name: `and ${grouped(others.length)} more`,
      count: others.reduce((sum, each) => sum + each.count, 0),
    });
  }
  const rows = listed.map(({ name, count }) => [name, grouped(count), `${Math.round(100 * count / members.length)}%`]);
  return table(["Class", "Rows", "Share"], rows);
}

/** @param {Side} side @param {number} label */
function chooseCluster(side, label) {
  const cut = cutOn(side);
  if (cut) change({ chosen: { side, row: order[cut.starts[cut.labels.indexOf(label)]] } });
}

/** @param {number} row */
function chooseRow(row) {
  change({ pinnedRow: row, chosen: { side: cutOn("left") ? "left" : "right", row } });
}

function search() {
  const wanted = control("#search").value.trim().toLowerCase();
  /** @type {number[]} */
  const exact = [];
  /** @type {number[]} */
  const partial = [];
  if (wanted) {
    names.forEach((name, row) => {
      const lower = name.toLowerCase();
      if (lower.includes(wanted)) (lower === wanted ? exact : partial).push(row);
    });
  }
  const rows = exact.concat(partial);
  const summary = html("p", { id: "whereabouts", role: "status" }, wanted && "No row has such a name.");
  find("#found").replaceChildren(summary, paged(rows, (row) => button(() => chooseRow(row), {}, names[row])));
  if (rows.length) chooseRow(rows[0]);
  else change({ pinnedRow: null });
}

/** @param {number} row */
function whereabouts(row) {
  const places = SIDES.flatMap((side) => {
    const cut = cutOn(side);
    return cut ? `${titleOf(cut, labelOfRow(cut, row))} by ${state[side].name}` : [];
  });
  return [html("bdi", {}, names[row]), ` (▼ in the trees): ${places.join(", and ") || "no cut"}.`];
}

// The state, which the address keeps

function draw() {
  const focused = document.activeElement?.id;
  find("#k-shown").textContent = grouped(state.k);
  control("#k").value = String(ks.indexOf(state.k));
  control("#k").setAttribute("aria-valuetext", countOf(state.k, "cluster"));
  find("#verdict").textContent = verdict();
  SIDES.forEach(drawSide);
  drawCurves();
  drawDetails();
  if (state.pinnedRow !== null) find("#whereabouts").replaceChildren(...whereabouts(state.pinnedRow));
  // The clusters' buttons are new, and the keyboard must not lose its place among them.
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

/** @param {Partial<typeof state>} changes */
function change(changes) {
  Object.assign(state, changes);
  draw();
  const address = new URLSearchParams({ k: String(state.k), left: state.left.name, right: state.right.name });
  history.replaceState(null, "", `#${address}`);
}

/** What the address leaves open is the first two strategies, at the k where their losses differ most. */
function readAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  state.left = strategies.find(({ name }) => name === address.get("left")) ?? strategies[0];
  state.right = strategies.find(({ name }) => name === address.get("right")) ?? strategies[1] ?? strategies[0];
  const interest = (/** @type {number} */ k) => {
    const cuts = SIDES.flatMap((side) => state[side].cuts[k] ?? []);
    return cuts.length === 2 ? Math.abs((cuts[0].loss ?? 0) - (cuts[1].loss ?? 0)) : cuts.length - 2;
  };
  const middle = ks[Math.floor((ks.length - 1) / 2)];
  const mostTelling = ks.reduce((best, k) => interest(k) > interest(best) ? k : best, middle);
  state.k = ks.find((k) => String(k) === address.get("k")) ?? mostTelling;
  draw();
}

/** @param {KeyboardEvent} press */
function stepK(press) {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[press.key];
  const hasItsOwnUse = press.target instanceof Element && press.target.matches("input, select");
  if (!step || hasItsOwnUse || press.altKey || press.ctrlKey || press.metaKey) return;
  press.preventDefault();
  change({ k: ks[ks.indexOf(state.k) + step] ?? state.k });
}

function start() {
  find("#n-rows").textContent = countOf(nRows, "row");
  for (const side of SIDES) {
    find(`#${side}`).append(/** @type {HTMLTemplateElement} */ (find("#side")).content.cloneNode(true));
    const list = control(`#${side} select`);
    list.append(...strategies.map(({ name }, value) => html("option", { value }, name)));
    list.addEventListener("change", () => change({ [side]: strategies[Number(list.value)] }));
    find(`#${side} .save`).addEventListener("click", () => saveCsv(side));
  }
  const slider = control("#k");
  slider.max = String(ks.length - 1);
  slider.addEventListener("input", () => change({ k: ks[Number(slider.value)] }));
  find("#curves").addEventListener("click", chooseNearestK);
  find("#search").addEventListener("input", search);
  document.addEventListener("keydown", stepK);
  addEventListener("hashchange", readAddress);
  addEventListener("resize", draw);
  readAddress();
}

start();
