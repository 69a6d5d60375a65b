import { formatPath, formatProblem, type Problem } from '../util/problems.ts';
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

export function invalid(problems: readonly Problem[]): ApiError {
  return new ApiError(422, problems.map(formatProblem).join(' '), {
    problems: problems.map(({ path, message }) => ({ field: formatPath(path), message })),
  });
}
