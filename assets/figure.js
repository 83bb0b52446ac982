// A picture to click on, with lines over it. Places are the picture's own pixels, whatever the zoom.
const SVG = "http://www.w3.org/2000/svg";
const DRAG_PIXELS = 4;

export default function ({ parentElement, data, setStateValue }) {
  const svg = parentElement.querySelector("svg");
  const overlay = svg.querySelector(".overlay");
  const image = svg.querySelector("image");
  const state = (svg.dpem ??= {});
  const whole = data.crop ?? [0, 0, data.width, data.height];
  const fitted = () => [whole[0], whole[1], whole[2] - whole[0], whole[3] - whole[1]];
  const points = data.points.map((point) => [...point]);

  if (state.shown !== `${data.digest} ${whole}`) {
    state.shown = `${data.digest} ${whole}`;
    state.view = fitted();
    image.setAttribute("href", data.picture);
    image.setAttribute("width", data.width);
    image.setAttribute("height", data.height);
  }

  const report = (act) => setStateValue("act", { ...act, ticket: Math.random() });
  const place = (event) => {
    const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    return [point.x, point.y];
  };
  const add = (name, attributes) => {
    const element = overlay.appendChild(document.createElementNS(SVG, name));
    for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
    return element;
  };
  const steps = (corners, style) => {
    const path = corners.map(([x, y], at) => (at ? `H${x}V${y}` : `M${x} ${y}`)).join("");
    add("path", { d: path, fill: "none", "pointer-events": "none", ...style });
  };
  const draw = () => {
    svg.setAttribute("viewBox", state.view.join(" "));
    const pixel = 1 / (svg.getScreenCTM()?.a || 1);
    overlay.replaceChildren();
    for (const [first, last] of data.doubted) {
      const box = { x: first - 4 * pixel, width: last - first + 8 * pixel, y: 0, height: data.height };
      add("rect", { class: "doubted", ...box });
    }
    for (const line of data.lines) steps(line.corners, { stroke: line.colour, "stroke-width": 1.6 });
    if (points.length && data.origin) {
      steps([data.origin, ...[...points].sort((a, b) => a[0] - b[0])], { stroke: data.colour, "stroke-width": 2 });
    }
    const arm = 9 * pixel;
    const cross = ([x, y]) => add("path", { class: "mark", d: `M${x - arm} ${y}h${2 * arm}M${x} ${y - arm}v${2 * arm}` });
    if (data.corner) cross(data.corner);
    data.marks.forEach(([x, y], at) => {
      cross([x, y]);
      // Marks 1 and 3 are often both at the origin, so their numbers stand on different sides.
      const beside = at < 2 ? { x: x + arm, y: y + 2 * arm } : { x: x - 2 * arm, y: y - 0.6 * arm };
      add("text", { ...beside, "font-size": 16 * pixel }).textContent = at + 1;
    });
    if (data.editable) {
      points.forEach(([cx, cy], at) => {
        add("circle", { cx, cy, r: 3.5 * pixel, fill: "white", stroke: data.colour, "data-at": at });
      });
    }
  };
  const zoom = (factor, [x, y]) => {
    const [left, top, width, height] = state.view;
    state.view = [x - (x - left) * factor, y - (y - top) * factor, width * factor, height * factor];
    draw();
  };
  const middle = () => [state.view[0] + state.view[2] / 2, state.view[1] + state.view[3] / 2];

  parentElement.querySelector(".in").onclick = () => zoom(0.6, middle());
  parentElement.querySelector(".out").onclick = () => zoom(1 / 0.6, middle());
  parentElement.querySelector(".fit").onclick = () => ((state.view = fitted()), draw());
  svg.onwheel = (event) => {
    event.preventDefault();
    zoom(event.deltaY < 0 ? 0.85 : 1 / 0.85, place(event));
  };
  svg.oncontextmenu = (event) => data.editable && event.preventDefault();
  svg.onpointerdown = (event) => {
    svg.setPointerCapture(event.pointerId);
    state.press = { at: event.target.dataset.at, from: place(event), x: event.clientX, y: event.clientY };
  };
  svg.onpointermove = (event) => {
    const press = state.press;
    if (!press) return;
    press.moved ||= Math.hypot(event.clientX - press.x, event.clientY - press.y) > DRAG_PIXELS;
    if (!press.moved) return;
    const [x, y] = place(event);
    if (press.at !== undefined) points[press.at] = [x, y];
    else state.view = [state.view[0] + press.from[0] - x, state.view[1] + press.from[1] - y, ...state.view.slice(2)];
    draw();
  };
  svg.onpointerup = (event) => {
    const press = state.press;
    state.press = null;
    if (!press || (press.moved && press.at === undefined)) return;
    if (!data.editable) return report({ click: press.from });
    if (press.at === undefined) points.push(press.from);
    else if (!press.moved) points.splice(press.at, 1);
    draw();
    report({ points });
  };
  draw();
}
