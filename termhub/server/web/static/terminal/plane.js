// The graphics plane: its dots, its labels and its crosshair.

import { h, refill } from "../dom.js";

const DOT = [2, 3]; // pixels, before the browser scales the whole smoothly

export class Plane {
  #canvas = h("canvas", { role: "img", "aria-label": "Graphics" });
  #labels = h("div");
  #crosshair = h("div.crosshair");
  #drawn = "";
  #plane;

  element = h("div.plane", { hidden: "" }, this.#labels, this.#canvas, this.#crosshair);

  /** `cells` turns text into nodes. */
  draw({ plane, bitmap, labels, crosshair }, cells) {
    this.#plane = plane;
    this.element.hidden = !plane;
    if (!plane) return;
    this.#canvas.hidden = !bitmap;
    if (bitmap) this.#drawDots(bitmap);
    refill(this.#labels, labels, () => labels.map((label) => this.#label(label, cells)));
    this.#crosshair.hidden = !crosshair;
    if (crosshair) {
      const [x, y] = crosshair;
      this.#crosshair.style.setProperty("--x", percent(x + 0.5, plane.width));
      this.#crosshair.style.setProperty("--y", percent(plane.height - y - 0.5, plane.height));
    }
  }

  /** The dot under the pointer, counted from the lower left corner. */
  dotAt({ clientX, clientY }) {
    const box = this.element.getBoundingClientRect();
    const along = (share, dots) => Math.max(0, Math.min(Math.floor(share * dots), dots - 1));
    return [
      along((clientX - box.left) / box.width, this.#plane.width),
      along((box.bottom - clientY) / box.height, this.#plane.height),
    ];
  }

  /** A label at the edge is moved in, not cut. */
  #label({ x, y, text }, cells) {
    const { width, height, cell_width: cellWidth, cell_height: cellHeight } = this.#plane;
    const element = h("div.label", cells(text));
    const left = Math.min(x, width - text.trimEnd().length * cellWidth);
    element.style.left = percent(Math.max(0, left), width);
    element.style.bottom = percent(Math.max(0, Math.min(y, height - cellHeight)), height);
    return element;
  }

  #drawDots({ width, height, bits }) {
    const colour = getComputedStyle(this.element).getPropertyValue("--phosphor");
    if (this.#drawn === colour + bits) return;
    this.#drawn = colour + bits;
    const bytes = atob(bits);
    const dots = new ImageData(width, height);
    for (let index = 0; index < width * height; index++) {
      if (bytes.charCodeAt(index >> 3) & (0x80 >> (index & 7))) dots.data[index * 4 + 3] = 255;
    }
    const source = Object.assign(h("canvas"), { width, height });
    source.getContext("2d").putImageData(dots, 0, 0);
    const canvas = Object.assign(this.#canvas, { width: width * DOT[0], height: height * DOT[1] });
    const context = canvas.getContext("2d");
    context.imageSmoothingEnabled = false;
    context.drawImage(source, 0, 0, canvas.width, canvas.height);
    context.globalCompositeOperation = "source-in";
    context.fillStyle = colour;
    context.fillRect(0, 0, canvas.width, canvas.height);
  }
}

function percent(part, whole) {
  return `${(100 * part) / whole}%`;
}
