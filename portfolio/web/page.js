// Keeps the page up to date. Markup comes only from page.py, which escapes what users wrote.
"use strict";

const PAUSE = 1000; // milliseconds between updates
const element = (id) => document.getElementById(id);
const selected = () => encodeURIComponent(location.hash.slice(1));
const drawn = new WeakMap(); // the markup that each element was made from
let finished = null; // the selected job, once it can change no more

async function call(path, options = {}) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  if (options.body) headers["Content-Type"] = "application/json";
  const response = await fetch(path, { ...options, headers }).catch(() => {
    throw new Error("The daemon does not answer.");
  });
  element("login").hidden = response.status !== 401;
  document.querySelector("main").hidden = response.status === 401;
  if (!response.ok) throw new Error((await response.json()).message);
  return response;
}

async function markup(path) {
  const template = document.createElement("template");
  template.innerHTML = await (await call(path)).text();
  return template.content;
}

// Changes only what differs, so that scrolling, focus and a click in progress are not lost.
function update(target, source) {
  const wanted = [...source.childNodes];
  wanted.forEach((node, place) => {
    const old = target.childNodes[place];
    const text = node.outerHTML ?? node.textContent;
    if (old && drawn.get(old) === text) return;
    if (old?.cloneNode().isEqualNode(node.cloneNode())) {
      update(old, node);
      drawn.set(old, text);
      return;
    }
    if (old) old.replaceWith(node);
    else target.append(node);
    drawn.set(node, text);
  });
  while (target.childNodes.length > wanted.length) target.lastChild.remove();
}

async function showJob() {
  const job = selected();
  if (job === finished) return;
  if (!job) {
    element("selected").hidden = true;
    finished = null;
    return;
  }
  const content = await markup(`page/jobs/${job}`);
  if (job !== selected() || job === finished) return; // a later update has overtaken this one
  const offers = content.firstElementChild.dataset.offers.split(" ");
  for (const button of element("buttons").children) {
    button.hidden = !offers.includes(button.id);
    button.dataset.job = job;
  }
  finished = offers.includes("cancel") ? null : job;
  update(element("job"), content);
  element("selected").hidden = false;
}

async function refresh() {
  try {
    update(element("queue"), await markup("page/queue"));
    await showJob();
    element("trouble").textContent = "";
  } catch (error) {
    const asking = !element("login").hidden && !sessionStorage.getItem("token");
    element("trouble").textContent = asking ? "" : error.message;
  }
}

async function keepRefreshing() {
  if (!document.hidden) await refresh();
  setTimeout(keepRefreshing, PAUSE);
}

// Does what the user asked for, and shows why if it fails.
function on(id, name, action) {
  element(id).addEventListener(name, async (event) => {
    event.preventDefault();
    element("refusal").textContent = "";
    try {
      await action(event.target);
    } catch (error) {
      element("refusal").textContent = error.message;
    }
    await refresh();
  });
}

// As base64, so that the daemon gets the very bytes that a certificate will be checked against.
function encoded(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve({ name: file.name, data: reader.result.split(",")[1] ?? "" });
    reader.onerror = () => reject(new Error(`${file.name} cannot be read: choose it again.`));
    reader.readAsDataURL(file);
  });
}

async function download(job, what, ending) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await call(`v1/jobs/${job}/${what}`)).blob());
  link.download = `${what}-${job}.${ending}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60 * PAUSE);
}

on("login", "submit", (form) => {
  sessionStorage.setItem("token", form.elements.token.value.trim());
  form.reset();
});
on("submit", "submit", async ({ elements }) => {
  const request = { options: { time_limit: elements.limit.value || null } };
  for (const role of ["domain", "problem"]) {
    const [file] = elements[role].files;
    if (file) request[role] = await encoded(file);
  }
  const response = await call("v1/jobs", { method: "POST", body: JSON.stringify(request) });
  location.hash = (await response.json()).id;
});
on("cancel", "click", ({ dataset }) => call(`v1/jobs/${dataset.job}/cancel`, { method: "POST" }));
on("report", "click", ({ dataset }) => download(dataset.job, "report", "html"));
on("certificate", "click", ({ dataset }) => download(dataset.job, "certificate", "tar"));
addEventListener("hashchange", refresh);
keepRefreshing();
