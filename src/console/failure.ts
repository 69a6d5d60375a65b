import { formatPath, type Problem } from '../util/problems.ts';
import type { Failure } from './schemas.ts';

/** A refusal that is fit to show to the caller. Any other error is logged, and answered with no detail. */
export class ApiError extends Error {
  readonly status: number;
  readonly body: Failure;

  constructor(status: number, detail: string, more: Omit<Failure, 'detail'> = {}) {
    super(detail);
    this.status = status;
    this.body = { detail, ...more };
  }
}

export function wordProblem({ path, message }: Problem): string {
  return path.length === 0 ? message : `${formatPath(path)}: ${message}`;
}

export function invalid(problems: readonly Problem[]): ApiError {
  return new ApiError(422, problems.map(wordProblem).join(' '), {
    problems: problems.map(({ path, message }) => ({ field: formatPath(path), message })),
  });
}
