import js from "@eslint/js";
import globals from "globals";

const message = "Users' text must stay text: build elements with dom.js.";
const markupSinks = ["innerHTML", "outerHTML", "insertAdjacentHTML", "setHTMLUnsafe", "srcdoc"];

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: {
      eqeqeq: ["error", "smart"],
      "no-eval": "error",
      "no-var": "error",
      "prefer-const": "error",
      "no-restricted-properties": [
        "error",
        ...markupSinks.map((property) => ({ property, message })),
      ],
    },
  },
  { files: ["tests/**"], languageOptions: { globals: globals.node } },
];
