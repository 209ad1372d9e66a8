  "{{party}}":
    <<: *party
    restart: {{restart}}
    command:
{{command}}
      - --monitor=127.0.0.1:9400
{{settings}}
    volumes:
      - ./study:/study:ro,z
      - ./parties/{{party}}/private:/private:ro,z
{{state}}

