/** A length-delimited protobuf field of fewer than 128 bytes. */
function field(id: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([Buffer.of(id * 8 + 2, body.length), body]);
}

const flag = (key: string, value: boolean) =>
  field(1, field(1, Buffer.from(key)), field(2, Buffer.of(32, Number(value))));

/** An InvokeHookResponse. */
export const verdict = (allows: boolean) => field(2, flag('continue_processing', allows));

/** A GetPluginConfigResponse. */
export const FOUND = Buffer.concat([Buffer.of(8, 1), field(2, flag('enabled', true))]);
