<contacts>
  <person>
    <name>Ada</name>
    <email>ada@example.org</email>
    <email>ada@example.com</email>
  </person>
  <person>
    <name>Grace</name>
    <email>grace@example.org</email>
    <tel>555 0100</tel>
  </person>
</contacts>
