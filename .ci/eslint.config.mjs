const errors = ["eqeqeq", "no-eval", "no-implied-eval", "no-shadow", "no-undef", "no-unreachable", "no-unused-vars", "no-var", "prefer-const"];

export default [
  {
    languageOptions: { sourceType: "script", globals: { document: "readonly", HTMLTableElement: "readonly" } },
    rules: Object.fromEntries(errors.map((rule) => [rule, "error"])),
  },
];
