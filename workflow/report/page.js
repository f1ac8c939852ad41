// Comforts. The page can be read without them.

/** Marks the section in view in the table of contents, and keeps that entry in sight. */
function followReader() {
  const list = document.querySelector("nav ol");
  const observer = new IntersectionObserver(
    (entries) => {
      const current = entries.find((entry) => entry.isIntersecting);
      if (!current) return;
      list.querySelector("[aria-current]")?.removeAttribute("aria-current");
      const link = list.querySelector(`[href="#${current.target.id}"]`);
      link.setAttribute("aria-current", "true");
      list.scrollLeft = link.offsetLeft - (list.clientWidth - link.offsetWidth) / 2;
    },
    { rootMargin: "-20% 0px -79% 0px" },
  );
  for (const section of document.querySelectorAll("main > section")) observer.observe(section);
}

/** Nothing can be unfolded on paper. */
function unfoldToPrint() {
  let folded = [];
  window.addEventListener("beforeprint", () => {
    folded = [...document.querySelectorAll("details:not([open])")];
    for (const part of folded) part.open = true;
  });
  window.addEventListener("afterprint", () => {
    for (const part of folded) part.open = false;
  });
}

followReader();
unfoldToPrint();
