// Kept separate from the schemas, so that a command line can be checked without loading zod.
export interface NameRule {
  maxLength: number;
  pattern: RegExp;
  advice: string;
}

export const OBJECT_NAME: NameRule = {
  maxLength: 253,
  pattern: /^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$/,
  advice:
    'Write a Kubernetes name: lower-case letters, digits, "-" and ".", starting and ending with a letter or digit.',
};

export const NAMESPACE_NAME: NameRule = {
  maxLength: 63,
  pattern: /^[a-z0-9]([-a-z0-9]*[a-z0-9])?$/,
  advice:
    'Write a namespace name: lower-case letters, digits and "-", starting and ending with a letter or digit.',
};
