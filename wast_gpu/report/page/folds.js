// A link opens the folds around its target, and printing opens them all.

document.querySelector(".only-unsettled")?.setAttribute("id", "unsettled");

function unfold(hash) {
  const target = byId(hash.slice(1));
  for (let fold = target?.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  target?.scrollIntoView();
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#']");
  if (link) unfold(link.hash);
  if (link?.hash === "#unsettled" && !byId("unsettled").checked) byId("unsettled").click();
});
unfold(location.hash);

addEventListener("beforeprint", () => {
  const shut = document.querySelectorAll("details:not([open])");
  shut.forEach((fold) => (fold.open = true));
  addEventListener("afterprint", () => shut.forEach((fold) => (fold.open = false)), { once: true });
});
