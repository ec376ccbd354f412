// Lists the page's faults of layout: text that is cut off, spills or lies on other text, and sideways scrolling.
() => {
  const SLACK_PX = 1.5;
  const faults = new Set();
  const root = [...document.querySelectorAll("dialog[open]")].at(-1) ?? document.body;
  const quote = (node) => JSON.stringify(node.textContent.trim().slice(0, 50));
  const name = (node) => [node.localName, ...node.classList].join(".");
  // Text for screen readers alone sits in a box of one pixel.
  const forReaders = (node) => node && ((node.clientWidth <= 1 && getComputedStyle(node).overflowX !== "visible") || forReaders(node.parentElement));
  const seen = (node) => node.checkVisibility({ visibilityProperty: true, opacityProperty: true }) && !forReaders(node);

  if (document.documentElement.scrollWidth > document.documentElement.clientWidth) faults.add("scrolls sideways: the page");
  for (const node of [root, ...root.querySelectorAll("*")]) {
    const scrolls = /auto|scroll/.test(getComputedStyle(node).overflowX);
    if (scrolls && node.scrollWidth > node.clientWidth + 1 && seen(node)) faults.add(`scrolls sideways: ${name(node)} ${quote(node)}`);
  }

  for (const control of [...root.querySelectorAll("label > :is(input, select, textarea)")].filter(seen)) {
    const [own, label] = [control, control.parentElement].map((node) => node.getBoundingClientRect());
    if (own.right > label.right + SLACK_PX) faults.add(`spills: the field ${control.name}`);
  }

  const pen = document.createElement("canvas").getContext("2d");
  for (const select of [...root.querySelectorAll("select")].filter(seen)) {
    const style = getComputedStyle(select);
    pen.font = `${style.fontSize} ${style.fontFamily}`;
    const roomPx = select.clientWidth - parseFloat(style.paddingLeft) - parseFloat(style.paddingRight) - 16;
    const [option] = select.selectedOptions;
    if (option && pen.measureText(option.text).width > roomPx + SLACK_PX) faults.add(`cut off: option ${quote(option)}`);
  }

  const lines = [];
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const text = walker.currentNode;
    if (!text.data.trim() || text.parentElement.closest("select, textarea") || !seen(text.parentElement)) continue;
    const range = document.createRange();
    range.selectNodeContents(text);
    for (const { left, right, top, bottom, height } of range.getClientRects()) {
      // A line's box is taller than its letters.
      const line = { text, left, right, top: top + height / 5, bottom: bottom - height / 5 };
      if (right > left && checkEdges(line)) lines.push(line);
    }
  }

  // Whether the line is in view, as it is unless a list has scrolled it away.
  function checkEdges(line) {
    if (line.left < -SLACK_PX) faults.add(`cut off: ${quote(line.text)} by the window`);
    for (let node = line.text.parentElement; node !== root.parentElement; node = node.parentElement) {
      const [style, box] = [getComputedStyle(node), node.getBoundingClientRect()];
      if (style.display === "contents" || node.ownerSVGElement) continue;
      const beside = line.left < box.left - SLACK_PX || line.right > box.right + SLACK_PX;
      const beyond = line.top < box.top - SLACK_PX || line.bottom > box.bottom + SLACK_PX;
      if (beyond && /auto|scroll/.test(style.overflowY)) return false;
      const painted = style.backgroundColor !== "rgba(0, 0, 0, 0)" || node.matches("td, th");
      if ((beside && style.overflowX !== "visible") || (beyond && style.overflowY !== "visible")) faults.add(`cut off: ${quote(line.text)} by ${name(node)}`);
      else if (painted && (beside || beyond)) faults.add(`spills: ${quote(line.text)} from ${name(node)}`);
    }
    return true;
  }

  lines.forEach((one, n) => {
    for (const other of lines.slice(n + 1)) {
      const across = Math.min(one.right, other.right) - Math.max(one.left, other.left);
      const down = Math.min(one.bottom, other.bottom) - Math.max(one.top, other.top);
      if (one.text !== other.text && across > SLACK_PX && down > SLACK_PX) faults.add(`overlaps: ${quote(one.text)} and ${quote(other.text)}`);
    }
  });
  return [...faults];
}
