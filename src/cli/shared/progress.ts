const ERASE_LINE = '\r\u001b[K';

interface Terminal {
  isTTY?: boolean;
  write(text: string): unknown;
}

export interface Progress extends Disposable {
  show(text: string): void;
}

/** One line that says what a command is doing, and is gone when it is done. A pipe or a file gets none. */
export function progressLine(terminal: Terminal = process.stderr): Progress {
  function show(text: string): void {
    if (terminal.isTTY) terminal.write(`${ERASE_LINE}${text}`);
  }
  return { show, [Symbol.dispose]: () => show('') };
}
