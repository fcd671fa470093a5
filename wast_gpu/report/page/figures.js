// A click on a figure shows it over the whole window.

function enlarge(small) {
  const shown = small.getBoundingClientRect();
  const shape = small.getAttribute("width") / small.getAttribute("height");
  const before = Math.min(shown.width, shown.height * shape);
  const close = button("Close", () => dialog.close());
  const large = html("img", { src: small.src, alt: small.alt });
  const dialog = html("dialog", { class: "enlarged", "aria-label": small.alt }, close, large);
  large.addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  // The first of these widths that is an enlargement: all in sight, scrolling down, or scrolling both ways.
  const room = dialog.clientWidth - 20;
  const widths = [Math.min(room, dialog.clientHeight * shape), Math.min(room, 1.5 * before), 2 * before];
  large.style.width = `${widths.find((width) => width >= 1.2 * before)}px`;
}

for (const holder of document.querySelectorAll("button.enlarge")) {
  holder.addEventListener("click", () => enlarge(holder.querySelector("img")));
}
