// A picture that is copied from a folder or a web page may come with its own name or address.
function holdsText(clipboard, picture) {
  const text = clipboard.getData("text/plain").trim();
  return text !== "" && !text.endsWith(picture.name) && !/^(https?|file|data|blob):\S+$/.test(text);
}

// Hands a pasted picture to the page's uploader, as if it had been chosen there.
export default function () {
  const paste = (event) => {
    const picture = [...event.clipboardData.files].find((file) => file.type.startsWith("image/"));
    const input = document.querySelector("[class*=st-key-figure-file] input[type=file]");
    // Excel and Word put a picture of the copied cells beside their text.
    if (!picture || !input || holdsText(event.clipboardData, picture)) return;
    const chosen = new DataTransfer();
    chosen.items.add(picture);
    input.files = chosen.files;
    input.dispatchEvent(new Event("change", { bubbles: true }));
  };
  document.addEventListener("paste", paste);
  return () => document.removeEventListener("paste", paste);
}
