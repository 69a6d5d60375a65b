// The markup is all in index.html. What comes from elsewhere only ever becomes text.

export function find<Found extends Element = HTMLElement>(root: ParentNode, selector: string): Found {
  const found = root.querySelector<Found>(selector);
  if (found === null) throw new Error(`The page has no ${selector}.`);
  return found;
}

export function part<Found extends Element = HTMLElement>(root: ParentNode, name: string): Found {
  return find<Found>(root, `[data-part="${name}"]`);
}

/** A copy of a template, with a text in each of the named parts. */
export function fromTemplate(id: string, texts: Record<string, string> = {}): DocumentFragment {
  const copy = document.importNode(find<HTMLTemplateElement>(document, `template#${id}`).content, true);
  for (const [name, text] of Object.entries(texts)) part(copy, name).textContent = text;
  return copy;
}

/** Replaces the view. The focus moves to its heading, so that a screen reader announces it. */
export function show(view: DocumentFragment): void {
  const heading = find(view, 'h1');
  document.title = `${heading.textContent} · Hookgate`;
  find(document, 'main').replaceChildren(view);
  heading.focus();
}

export function showNotice(title: string, about: string): void {
  show(fromTemplate('notice', { title, about }));
}

export function localTime(time: string): string {
  return new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'long' });
}
