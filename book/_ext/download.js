// A browser shows a linked notebook as text, and a page on disk may not fetch one to save it. But
// it may run a script, so each notebook also lies in a script, which calls this function.
function saveNotebook(name, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
  link.download = name;
  link.click();
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("a.btn-download-source-button[href$='.ipynb']");
  if (!button) return;
  event.preventDefault();
  const script = document.createElement("script");
  script.src = `${button.href.replace("/_sources/", "/_static/downloads/")}.js`;
  document.head.append(script);
});
