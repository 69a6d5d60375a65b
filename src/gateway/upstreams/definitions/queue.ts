import { setImmediate as nextTurnOfLoop } from 'node:timers/promises';
import { backoffMs } from '../../../mcp/client/waiting.ts';
import type { Question, Readers, Verdict } from './verdict.ts';

/** One definition before one set of plugins. */
export interface Check extends Question, Readers {
  /** A hash of the payload. */
  content: string;
  verdict: Verdict | undefined;
  /** Its readers have not all been asked yet. A new shadow makes it due even if it has a verdict. */
  isDue: boolean;
}

interface QueueOptions {
  /** It never rejects. */
  ask(check: Check): Promise<Verdict>;
  /** A tool has its first verdict, or is now held back for another cause or none. */
  onChange(): void;
  signal: AbortSignal;
}

const CHECKS_AT_ONCE = 4;
const LONGEST_RETRY_MS = 30_000;

/** Gets the verdicts on one upstream's tools. Each upstream has its own, so a long list delays no other. */
export class CheckQueue {
  /** By the tool's own name. */
  checks: ReadonlyMap<string, Check> = new Map();
  readonly #options: QueueOptions;
  readonly #waiting = new Set<Check>();
  readonly #running = new Set<Check>();
  /** The sets of plugins whose server was away in this round of retries. */
  readonly #away = new Set<string>();
  #decided = Promise.withResolvers<void>();
  #undecided = new Set<Check>();
  #retryTimer: NodeJS.Timeout | undefined;
  #retries = 0;

  constructor(options: QueueOptions) {
    this.#options = options;
    options.signal.addEventListener('abort', () => clearTimeout(this.#retryTimer));
  }

  /** Resolves when every tool has a verdict. */
  async decided(): Promise<void> {
    if (this.#undecided.size > 0) await this.#decided.promise;
  }

  replace(checks: ReadonlyMap<string, Check>): void {
    this.checks = checks;
    this.#undecided = new Set(checks.values().filter(({ verdict }) => verdict === undefined));
    this.#waiting.clear();
    for (const check of checks.values())
      if (check.isDue && !this.#running.has(check)) this.#waiting.add(check);
    this.#advance();
  }

  #advance(): void {
    if (this.#undecided.size === 0) {
      this.#decided.resolve();
      this.#decided = Promise.withResolvers();
    }
    if (this.#options.signal.aborted) return;
    for (const check of this.#waiting) {
      if (this.#running.size >= CHECKS_AT_ONCE) return;
      this.#waiting.delete(check);
      // A few tools show that a server is still away. Asking about all would only fill the log.
      if (check.verdict?.isServerAway && this.#away.has(check.plugins)) continue;
      void this.#run(check);
    }
    if (this.#running.size === 0) this.#scheduleRetry();
  }

  async #run(check: Check): Promise<void> {
    this.#running.add(check);
    // A built-in answers at once, so a long list would otherwise keep calls waiting.
    await nextTurnOfLoop();
    const answer = await this.#options.ask(check);
    this.#running.delete(check);
    if (this.#options.signal.aborted) return;

    // A run for a shadow's sake must not change what is offered.
    const verdict = check.verdict?.isFinal ? check.verdict : answer;
    const isNews = !check.verdict || JSON.stringify(check.verdict.hold) !== JSON.stringify(verdict.hold);
    check.verdict = verdict;
    check.isDue = false;
    this.#undecided.delete(check);
    if (verdict.isServerAway) this.#away.add(check.plugins);
    if (isNews) this.#options.onChange();
    this.#advance();
  }

  #unanswered(): Check[] {
    return [...this.checks.values()].filter(({ verdict }) => verdict?.isFinal === false);
  }

  #scheduleRetry(): void {
    if (this.#unanswered().length === 0) this.#retries = 0;
    else
      this.#retryTimer ??= setTimeout(
        () => this.#retry(),
        backoffMs(this.#retries++, LONGEST_RETRY_MS),
      ).unref();
  }

  #retry(): void {
    this.#retryTimer = undefined;
    this.#away.clear();
    // Each round starts at another tool, so that one which brings a server down is not always the first.
    const unanswered = this.#unanswered().filter((check) => !this.#running.has(check));
    const first = Math.floor(Math.random() * unanswered.length);
    for (const check of [...unanswered.slice(first), ...unanswered.slice(0, first)]) this.#waiting.add(check);
    this.#advance();
  }
}
