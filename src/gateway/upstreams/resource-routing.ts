/** A URI or URI template that a server lists. */
export interface Known {
  name: string;
}

/** Whether a URI has a template's fixed parts, in order. That is enough to choose a server, in linear time. */
export function fitsTemplate(uri: string, template: string): boolean {
  const [first = '', ...rest] = template.split(/\{[^{}]*\}/);
  const last = rest.pop();
  if (last === undefined) return uri === first;
  if (!uri.startsWith(first)) return false;

  let position = first.length;
  for (const part of rest) {
    const found = uri.indexOf(part, position);
    if (found === -1) return false;
    position = found + part.length;
  }
  return uri.length - last.length >= position && uri.endsWith(last);
}

/** The entry that starts most like `uri`, of those with its scheme. Tools may link to what is not listed. */
export function nearestTo<Entry extends Known>(uri: string, entries: Iterable<Entry>): Entry | undefined {
  let nearest: Entry | undefined;
  let longest = uri.indexOf(':');
  if (longest === -1) return undefined;
  for (const entry of entries) {
    let length = 0;
    while (length < uri.length && uri[length] === entry.name[length]) length++;
    if (length > longest) [nearest, longest] = [entry, length];
  }
  return nearest;
}
