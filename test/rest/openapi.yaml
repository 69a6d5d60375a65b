openapi: 3.0.3
info: { title: Pet Shop, version: '1' }
servers:
  - url: 'https://{region}.example.com/v1'
    variables: { region: { default: eu } }
security: [{ key: [] }]
paths:
  /pets:
    get:
      operationId: listPets
      summary: List pets
      parameters:
        - { name: tag, in: query, schema: { type: array, items: { type: string } } }
        - { name: 'page[size]', in: query, schema: { type: integer, minimum: 0, exclusiveMinimum: true } }
        - { name: ids, in: query, explode: false, schema: { type: array } }
        - { name: theme, in: cookie }
      responses:
        '200':
          description: The pets
          content:
            application/json: { schema: { type: array, items: { $ref: '#/components/schemas/Pet' } } }
    head: { responses: {} }
  /pets/{id}:
    parameters: [{ $ref: '#/components/parameters/Id' }]
    put:
      operationId: savePet
      security: [{ token: [] }]
      parameters:
        - { name: id, in: header, schema: { type: string } }
        - { name: dryRun, in: query, schema: { type: boolean } }
      requestBody:
        required: true
        content:
          application/xml: {}
          application/json: { schema: { $ref: '#/components/schemas/Pet' } }
      responses: { '204': { description: Saved } }
    delete:
      security: []
      parameters: [{ name: force, in: query, schema: { type: boolean } }]
      responses: { '204': { description: Gone } }
components:
  parameters:
    Id: { name: id, in: path, required: true, schema: { type: integer } }
  securitySchemes:
    key: { type: apiKey, in: query, name: api_key }
    token: { type: http, scheme: bearer }
  schemas:
    Pet:
      type: object
      xml: { name: pet }
      required: [id, name]
      properties:
        id: { type: integer, readOnly: true }
        name: { type: string, example: Rex, pattern: '^(?!admin)' }
        kind: { type: string, enum: [cat, dog], nullable: true }
        parent: { $ref: '#/components/schemas/Pet' }
