  "{{party}}":
    <<: *party
    command:
{{command}}
      - --out=/state
      - --monitor=127.0.0.1:9400
{{ports}}
    volumes:
      - ./study:/study:ro,z
      - ./parties/{{party}}/private:/private:ro,z
      - {{party}}-state:/state

