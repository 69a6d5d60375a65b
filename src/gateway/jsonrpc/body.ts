import { ErrorCode } from '../../mcp/jsonrpc.ts';
import { andThen, type MaybePromise } from '../../pipeline/engine.ts';
import type { Exchange } from '../exchange.ts';
import { readJson, type JsonBody } from '../http/json-body.ts';
import { reject, type Rejection } from './answer.ts';

export type RpcBody = { value: unknown } | Rejection;

export function readRpcBody(exchange: Exchange): MaybePromise<RpcBody> {
  return andThen(readJson(exchange), asRpcBody);
}

function asRpcBody(body: JsonBody): RpcBody {
  if ('problem' in body) {
    const code = body.status === 415 ? ErrorCode.invalidRequest : ErrorCode.parseError;
    return reject(body.status, code, body.problem);
  }
  return body.value === undefined ? reject(400, ErrorCode.parseError, 'The body is empty.') : body;
}
