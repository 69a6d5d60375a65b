// One line for each built-in.
export {};
