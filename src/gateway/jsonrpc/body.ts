import { ErrorCode } from '../../mcp/jsonrpc.ts';
import type { Exchange } from '../exchange.ts';
import { readJson } from '../http/json-body.ts';
import { reject, type Rejection } from './answer.ts';

export async function readRpcBody(exchange: Exchange): Promise<{ value: unknown } | Rejection> {
  const body = await readJson(exchange);
  if ('problem' in body) {
    const code = body.status === 415 ? ErrorCode.invalidRequest : ErrorCode.parseError;
    return reject(body.status, code, body.problem);
  }
  return body.value === undefined ? reject(400, ErrorCode.parseError, 'The body is empty.') : body;
}
