// A window on a drawing, which the reader can zoom and drag.

const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

class Viewport {
  // holder: an element of the class "drawing". drawing: an <svg> whose viewBox starts at 0 0.
  constructor(holder, drawing = null) {
    this.scale = 1;
    this.aim = null;
    this.frame = html("div", { class: "scroll" });
    const controls = html(
      "div",
      { class: "zoom" },
      button("+", () => this.zoom(1.5), { "aria-label": "Zoom in" }),
      button("−", () => this.zoom(1 / 1.5), { "aria-label": "Zoom out" }),
    );
    holder.replaceChildren(this.frame, controls);
    draggable(this.frame, () => (this.aim = null));
    if (drawing) this.replace(drawing);
  }

  // Another drawing, at the same zoom.
  replace(drawing) {
    const middle = this.drawing ? this.middle() : [0.5, 0.5];
    const { width, height } = drawing.viewBox.baseVal;
    this.drawing = drawing;
    this.size = [width, height];
    this.frame.style.aspectRatio = `${width}/${height}`;
    this.frame.replaceChildren(drawing);
    this.centre(middle);
  }

  // Takes the [x, y] points of what is selected. Their middle comes into sight, and the zoom goes towards it.
  show(points) {
    const middle = (axis) => {
      const along = points.map((point) => point[axis] / this.size[axis]);
      return (Math.min(...along) + Math.max(...along)) / 2;
    };
    this.aim = points.length ? [middle(0), middle(1)] : null;
    const hidden = this.aim?.some((share, axis) => Math.abs(share - this.middle()[axis]) > 0.4 / this.scale);
    if (hidden) this.centre(this.aim);
  }

  zoom(factor) {
    const middle = this.aim ?? this.middle();
    this.scale = Math.min(Math.max(this.scale * factor, 1), 1.5 ** 7);
    this.centre(middle);
  }

  // The point in the middle of the window, as shares of the drawing's width and height.
  middle() {
    const { scrollLeft, scrollTop, clientWidth, clientHeight, scrollWidth, scrollHeight } = this.frame;
    return [(scrollLeft + clientWidth / 2) / scrollWidth, (scrollTop + clientHeight / 2) / scrollHeight];
  }

  centre([across, down]) {
    const { frame } = this;
    this.drawing.style.width = `${100 * this.scale}%`;
    frame.classList.toggle("zoomed", this.scale > 1.01);
    frame.scrollTo(across * frame.scrollWidth - frame.clientWidth / 2, down * frame.scrollHeight - frame.clientHeight / 2);
  }
}

// Lets the mouse scroll an element as a finger does. The end of a drag is not a click.
function draggable(frame, onDrag) {
  let start = null;
  let dragged = false;
  frame.addEventListener("pointerdown", (event) => {
    dragged = false;
    start = { x: event.clientX, y: event.clientY, left: frame.scrollLeft, top: frame.scrollTop };
  });
  frame.addEventListener("pointercancel", onDrag); // the browser has taken a finger's drag over
  addEventListener("pointermove", (event) => {
    if (event.buttons !== 1) start = null;
    if (!start || event.pointerType !== "mouse") return;
    const [across, down] = [event.clientX - start.x, event.clientY - start.y];
    dragged ||= Math.hypot(across, down) > 4 && frame.classList.contains("zoomed");
    if (!dragged) return;
    frame.scrollTo(start.left - across, start.top - down);
    onDrag();
  });
  frame.addEventListener("click", (event) => dragged && event.detail && event.stopPropagation(), { capture: true });
}
