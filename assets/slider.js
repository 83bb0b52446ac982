// A range input that reports while it is dragged. One report is in flight at a time, so the page is never flooded.
const RESEND_MS = 700;

export default function ({ parentElement, data, setStateValue }) {
  const input = parentElement.querySelector("input");
  const output = parentElement.querySelector("output");
  const state = (input.dpem ??= { sent: null, waiting: false, timer: null });

  const show = (text) => {
    output.textContent = text;
    input.setAttribute("aria-valuetext", text);
  };
  const send = () => {
    clearTimeout(state.timer);
    state.waiting = false;
    state.sent = Math.random();
    setStateValue("move", { index: Number(input.value), ticket: state.sent });
    state.timer = setTimeout(() => (state.waiting ? send() : (state.sent = null)), RESEND_MS);
  };

  parentElement.querySelector(".name").textContent = data.label;
  input.setAttribute("aria-label", data.label);
  input.max = data.stops.length - 1;
  input.oninput = () => {
    show(data.stops[input.value]);
    if (state.sent === null) send();
    else state.waiting = true;
  };
  input.onpointerdown = () => (state.held = true);
  input.onpointerup = input.onpointercancel = () => (state.held = false);

  if (state.sent !== null && state.sent !== data.ticket) return;
  if (state.waiting) return send();
  state.sent = null;
  if (!state.held) input.value = data.index;
  show(data.text);
}
