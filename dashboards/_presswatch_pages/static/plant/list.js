// A long list that is updated often. Only the items that changed are built again.

// Returns a function of the items, each `{ key, facts, build }`. `facts` is all that `build` shows.
export function list(container) {
  let built = new Map();
  return (items) => {
    const focused = container.contains(document.activeElement) && document.activeElement;
    built = new Map(items.map(({ key, facts, build }) => {
      const [text, old] = [JSON.stringify(facts), built.get(key)];
      return [key, old?.text === text ? old : { text, node: build() }];
    }));
    const nodes = new Set([...built.values()].map(({ node }) => node));
    for (const child of [...container.children]) if (!nodes.has(child)) child.remove();
    let next = container.firstElementChild;
    for (const node of nodes) {
      if (node === next) next = next.nextElementSibling;
      else container.insertBefore(node, next);
    }
    if (focused && focused !== document.activeElement) {
      container.querySelector(`[data-key="${CSS.escape(focused.dataset.key)}"]`)?.focus({ preventScroll: true });
    }
  };
}
