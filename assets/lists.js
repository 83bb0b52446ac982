// Streamlit shuts an open list at any scroll, even one that the browser makes when a redrawn chart changes the page's
// height. Here only the user's own scrolling shuts it.
export default function () {
  let byUser = false;
  const listeners = {
    wheel: () => (byUser = true),
    touchmove: () => (byUser = true),
    pointerdown: () => (byUser = false),
    keydown: () => (byUser = false),
    scroll: (event) => {
      const box = document.querySelector("[role=combobox][aria-expanded=true]");
      if (byUser || !box || !event.target.contains(box)) return;
      event.stopImmediatePropagation();
      window.dispatchEvent(new Event("resize")); // so that the list follows its box
    },
  };
  const options = { capture: true, passive: true };
  for (const [name, listener] of Object.entries(listeners)) window.addEventListener(name, listener, options);
  return () => {
    for (const [name, listener] of Object.entries(listeners)) window.removeEventListener(name, listener, options);
  };
}
