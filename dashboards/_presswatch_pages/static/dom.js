// Builds elements. Strings become text nodes, so a name or a note can never become markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value === true) node.setAttribute(name, "");
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

// el("p.note.wide", { id: "x" }, ...children); the attributes may be left out.
function builder(create) {
  return (spec, ...rest) => {
    const [tag, ...classes] = spec.split(".");
    const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
    return fill(create(tag), { class: classes.join(" ") || null, ...attributes }, rest);
  };
}

export const el = builder((tag) => document.createElement(tag));
export const svg = builder((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));

// Replaces a container's content if it differs, and keeps the keyboard's place by `data-key`.
export function show(container, ...children) {
  const fresh = container.cloneNode(false);
  fresh.append(...present(children));
  if (fresh.isEqualNode(container)) return;
  const key = container.contains(document.activeElement) && document.activeElement.dataset.key;
  const scrolled = [...container.querySelectorAll(".scroll")].map((box) => box.scrollLeft);
  container.replaceChildren(...fresh.childNodes);
  container.querySelectorAll(".scroll").forEach((box, n) => { box.scrollLeft = scrolled[n] ?? 0; });
  if (key) container.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

export const link = (href, ...children) => el("a", { href, "data-key": href }, children);
export const card = (title, ...children) => el("section.card", el("h2", title), children);

export function facts(rows) {
  return el("dl", present(rows.map((row) => row && el("div", el("dt", row[0]), el("dd", row[1])))));
}

const LONG_WORD = /\S{24}/;

// A heading that starts with ">" is of a column of numbers. Where the table is too narrow for its
// columns, the style sheet puts each cell under its own label.
export function table(label, headings, rows) {
  const labels = headings.map((text) => text.replace(/^>/, ""));
  const kind = (tag, n) => tag + (headings[n].startsWith(">") ? ".number" : "");
  function cell(content, n) {
    const node = el(kind("td", n), { "data-label": labels[n] }, [content]);
    if (LONG_WORD.test(node.textContent)) node.classList.add("long");
    return node;
  }
  return el("div.scroll", { tabindex: 0, role: "group", "aria-label": label, "data-key": label },
    el("table",
      el("thead", el("tr", labels.map((text, n) => el(kind("th", n), { scope: "col" }, text)))),
      el("tbody", rows.map((row) => el("tr", row.map(cell))))));
}
