import { z } from 'zod';

const MAX_MESSAGE_LENGTH = 500;

const failureStatus = z.object({
  code: z.number().optional(),
  reason: z.string().optional(),
  message: z.string().optional(),
  details: z.object({ retryAfterSeconds: z.number().optional() }).optional(),
});

/** A refusal by the API server. It holds no headers and no body, so it is fit for logs and status. */
export class KubeError extends Error {
  override readonly name = 'KubeError';
  readonly statusCode: number;
  /** The server's word for the cause, such as `Conflict`, `Forbidden` or `Invalid`. */
  readonly reason: string;
  readonly retryAfterMs: number | undefined;

  /** `status` is what the server sent: a Status object, unless a proxy answered in its place. */
  constructor(status: unknown, response?: { statusCode: number; retryAfter?: string }) {
    const { code, reason, message, details } = failureStatus.safeParse(status).data ?? {};
    const statusCode = response?.statusCode ?? code ?? 500;
    super(clip(message ?? `The Kubernetes API answered with status ${statusCode}.`, MAX_MESSAGE_LENGTH));
    this.statusCode = statusCode;
    this.reason = reason ?? 'Unknown';
    const seconds = Number(response?.retryAfter ?? details?.retryAfterSeconds);
    this.retryAfterMs = seconds >= 0 ? seconds * 1000 : undefined;
  }
}

export function hasStatusCode(error: unknown, ...codes: number[]): error is KubeError {
  return error instanceof KubeError && codes.includes(error.statusCode);
}

export function clip(text: string, maxLength: number): string {
  return text.length <= maxLength ? text : `${text.slice(0, maxLength - 1).toWellFormed()}…`;
}
