/** A pattern or a template that cannot be used. The message says what to write instead. */
export class PatternError extends Error {
  override name = 'PatternError';
}

/** Finding every match would have read the text too many times over. */
export class PatternOverrunError extends Error {
  override name = 'PatternOverrunError';

  constructor() {
    super(
      'A pattern read far past the end of too many of its matches, so the search was stopped. ' +
        'Bound its open repeats: write .{0,200} for .*',
    );
  }
}
