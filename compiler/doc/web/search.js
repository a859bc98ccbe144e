// Finds names as they are typed. Each row of NAMES is a path, a type or a kind, a summary and an address.

const MOST_RESULTS = 50;
const box = /** @type {HTMLInputElement} */ (document.getElementById("search"));
const results = /** @type {HTMLElement} */ (document.getElementById("results"));

/**
 * How well a row answers one word: lower is better, and Infinity is not at all.
 * @param {Row} row
 * @param {string} word
 */
function distance(row, word) {
  const [path, detail, summary] = row.map((text) => text.toLowerCase());
  const tests = [
    `.${path}`.endsWith(`.${word}`),
    `.${path}`.includes(`.${word}`),
    path.includes(word),
    detail.includes(word),
    summary.includes(word),
  ];
  return tests.includes(true) ? tests.indexOf(true) : Infinity;
}

/** @param {Row} row */
function result([path, detail, summary, address]) {
  const link = document.createElement("a");
  link.href = address;
  for (const [tag, text] of Object.entries({ b: path, code: detail, small: summary })) {
    link.appendChild(document.createElement(tag)).textContent = text;
  }
  return link;
}

function search() {
  const words = box.value.toLowerCase().match(/\S+/g) ?? [];
  const found = NAMES.map((row) => ({ row, far: words.map((word) => distance(row, word)).reduce((a, b) => a + b, 0) }))
    .filter(({ far }) => far < Infinity)
    .sort((one, other) => one.far - other.far)
    .slice(0, MOST_RESULTS);
  results.replaceChildren(...(found.length > 0 ? found.map(({ row }) => result(row)) : ["Nothing matches."]));
  results.hidden = words.length === 0;
  results.scrollTop = 0;
}

box.addEventListener("input", search);
box.addEventListener("focus", search);

document.addEventListener("click", (event) => {
  results.hidden ||= event.target !== box;
});

document.addEventListener("keydown", (event) => {
  const stops = [box, ...results.querySelectorAll("a")];
  const at = stops.findIndex((stop) => stop.matches(":focus"));
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.key === "/" && at !== 0) {
    box.select();
    box.focus();
  } else if (event.key === "Escape") {
    box.blur();
    results.hidden = true;
  } else if (event.key === "Enter" && at === 0 && !results.hidden) {
    stops[1]?.click();
  } else if (step && at >= 0) {
    stops[at + step]?.focus();
  } else {
    return;
  }
  event.preventDefault();
});
