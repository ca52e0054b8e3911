// Shows the OpenAPI description. The validator would be a call to the internet.
window.SwaggerUIBundle({ url: "openapi.json", dom_id: "#docs", validatorUrl: null });
