// Runs in the page: see `click_everything` in browser.py.
async () => {
  const CONTROLS = "a[href^='#'], summary, button:enabled, input, select, [role=button], [data-click]";
  const NONSENSE = /\b(undefined|NaN|nan|Infinity|\[object \w+)\b/;
  const DEEPEST = 3; // clicks in a row
  const faults = new Set();
  const used = [];
  let last = "opening the page";

  function inspect(node) {
    if (node.matches?.("script, style, .settings")) return;
    const attributes = [...(node.attributes ?? [])].filter(({ name }) => name !== "src");
    for (const text of [node.nodeValue ?? "", ...attributes.map(({ value }) => value)]) {
      if (NONSENSE.test(text) || text === "null") faults.add(`"${text.slice(0, 80)}" after ${last}`);
    }
    node.childNodes.forEach(inspect);
  }
  inspect(document.body);
  new MutationObserver((changes) => {
    for (const { type, target, addedNodes } of changes) (type === "childList" ? addedNodes : [target]).forEach(inspect);
  }).observe(document.body, { subtree: true, childList: true, attributes: true, characterData: true });

  // Controls of one sort differ only in their data, as the nodes of a drawing or the rows of a list do.
  function sort(control) {
    const holder = control.parentElement.closest("[data-table], [id], dialog, nav");
    const place = holder?.dataset.table ?? (holder?.id ? `#${holder.id}` : holder?.localName);
    const classes = [...control.classList].slice(0, 1).map((name) => `.${name}`);
    const listed = control.closest("svg, li, td, th, nav");
    const name = control.hash ?? (control.id || control.getAttribute("value") || control.type);
    const label = listed ? listed.localName : control.matches("button, summary") ? `'${control.textContent.trim()}'` : name;
    return `${place} ${control.localName}${classes} ${label}`;
  }

  const controls = () => [...document.querySelectorAll(CONTROLS)].filter((control) => control.checkVisibility());

  async function answered() {
    do await new Promise((resolve) => setTimeout(resolve));
    while (document.querySelector("[aria-busy=true]"));
  }

  async function enter(control, values) {
    for (const value of values) {
      control.value = value;
      for (const name of ["input", "change"]) control.dispatchEvent(new Event(name, { bubbles: true }));
      await answered();
    }
  }

  async function use(control) {
    last = sort(control);
    used.push(last);
    if (control.hash && !document.getElementById(control.hash.slice(1))) faults.add(`${control.hash} leads nowhere`);
    if (control.type === "search") await enter(control, ["no such thing", "", "a", ""]);
    else if (control.type === "range") await enter(control, [control.max, control.min, control.value]);
    else if (control.options) await enter(control, [...control.options].slice(0, 2).map(({ value }) => value).reverse());
    else if (!(control.matches("summary") && control.parentElement.open)) {
      control.dispatchEvent(new MouseEvent("click", { bubbles: true, cancelable: true }));
    }
    await answered();
  }

  // What a control brings up is tried after each sort that does so, since its state may differ. A table's own
  // rows and a drawing's own shapes are tried only once.
  const tried = new Set();
  async function explore(path) {
    const find = (name) => controls().find((control) => sort(control) === name);
    for (const name of find(path.at(-1)) ? [] : path.slice(0, -1)) if (find(name)) await use(find(name));
    const control = find(path.at(-1));
    if (!control) return;
    const before = new Set(controls());
    await use(control);
    const stays = (each) => control.matches("summary, a") || Boolean(each.closest("[data-table], svg"));
    const fresh = controls().filter((each) => !before.has(each));
    for (const [name, lasting] of new Map(fresh.map((each) => [sort(each), stays(each)]))) {
      const key = lasting ? name : `${path.at(-1)} > ${name}`;
      if (tried.has(key) || (!lasting && path.length >= DEEPEST)) continue;
      tried.add(key);
      await explore(lasting ? [name] : [...path, name]);
    }
  }

  for (const name of new Set(controls().map(sort))) {
    if (tried.has(name)) continue;
    tried.add(name);
    await explore([name]);
  }
  return [used, [...faults]];
}
