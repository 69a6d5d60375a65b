import { invalid } from '../../call-error.ts';

export const VERSION_HEADER = 'a2a-version';
/** The second is its name before 1.0. */
export const EXTENSION_HEADERS = ['a2a-extensions', 'x-a2a-extensions'] as const;

export const A2aErrorCode = {
  taskNotFound: -32_001,
  pushNotSupported: -32_003,
  invalidAgentResponse: -32_006,
  versionNotSupported: -32_009,
} as const;

export type Version = '1.0' | '0.3';
export type Operation = 'send' | 'stream' | 'get' | 'list' | 'cancel' | 'subscribe' | 'card' | 'push';

export interface Method {
  name: string;
  version: Version;
  operation: Operation;
}

const OPERATIONS: Record<Version, Record<string, Operation>> = {
  '1.0': {
    SendMessage: 'send',
    SendStreamingMessage: 'stream',
    GetTask: 'get',
    ListTasks: 'list',
    CancelTask: 'cancel',
    SubscribeToTask: 'subscribe',
    GetExtendedAgentCard: 'card',
    CreateTaskPushNotificationConfig: 'push',
    GetTaskPushNotificationConfig: 'push',
    ListTaskPushNotificationConfigs: 'push',
    DeleteTaskPushNotificationConfig: 'push',
  },
  '0.3': {
    'message/send': 'send',
    'message/stream': 'stream',
    'tasks/get': 'get',
    'tasks/cancel': 'cancel',
    'tasks/resubscribe': 'subscribe',
    'agent/getAuthenticatedExtendedCard': 'card',
    'tasks/pushNotificationConfig/set': 'push',
    'tasks/pushNotificationConfig/get': 'push',
    'tasks/pushNotificationConfig/list': 'push',
    'tasks/pushNotificationConfig/delete': 'push',
  },
};

export function methodNamed(name: string): Method | undefined {
  const version = name.includes('/') ? '0.3' : '1.0';
  const operation = Object.hasOwn(OPERATIONS[version], name) ? OPERATIONS[version][name] : undefined;
  return operation && { name, version, operation };
}

export function isStreamed({ operation }: Method): boolean {
  return operation === 'stream' || operation === 'subscribe';
}

/** The form that a version number stands for, if the gateway can read it. 0.2 has the form of 0.3. */
export function versionOf(written: unknown): Version | undefined {
  if (typeof written !== 'string') return undefined;
  if (/^1\.0(\.\d{1,3})?$/.test(written)) return '1.0';
  return /^0\.[23](\.\d{1,3})?$/.test(written) ? '0.3' : undefined;
}

export const NO_PUSH = invalid(
  A2aErrorCode.pushNotSupported,
  "Push notifications would bypass the gateway's guardrails. Subscribe to the task, or poll it.",
);
