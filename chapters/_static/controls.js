// Two repairs to the theme's controls.
document.addEventListener("click", ({ target }) => {
  // On a phone, the open list of contents would cover the section that it led to.
  if (target.closest("a[href^='#']")) target.closest("dialog")?.close();
  // A browser would otherwise show the notebook as text.
  target.closest("a.btn-download-source-button")?.setAttribute("download", "");
});
