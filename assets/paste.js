// Hands a pasted picture to the page's uploader, as if it had been chosen there.
export default function () {
  const paste = (event) => {
    const picture = [...event.clipboardData.files].find((file) => file.type.startsWith("image/"));
    const input = document.querySelector("[class*=st-key-figure-file] input[type=file]");
    if (!picture || !input) return;
    const chosen = new DataTransfer();
    chosen.items.add(picture);
    input.files = chosen.files;
    input.dispatchEvent(new Event("change", { bubbles: true }));
  };
  document.addEventListener("paste", paste);
  return () => document.removeEventListener("paste", paste);
}
