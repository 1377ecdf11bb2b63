// A file that is dropped anywhere on the page, or chosen, is judged at once.
const input = document.querySelector("input[type=file]");
input.addEventListener("change", () => input.form.requestSubmit());
addEventListener("dragover", event => event.preventDefault());
addEventListener("drop", event => {
  if (event.dataTransfer.files.length > 0) {
    event.preventDefault();
    input.files = event.dataTransfer.files;
    input.form.requestSubmit();
  }
});
