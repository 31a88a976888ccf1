<?xml version="1.0" encoding="UTF-8"?>
<contacts>
  <person id="p1">
    <name><first>Robin</first><last>Example</last></name>
    <email>robin@example.org</email>
    <email>robin@work.example.org</email>
    <tel>555-0101</tel>
  </person>
  <person id="p2">
    <name><first>Kim</first><last>Sample</last></name>
    <email>kim@example.org</email>
  </person>
  <person id="p3">
    <name><first>Alex</first><last>Specimen</last></name>
    <tel>555-0103</tel>
  </person>
</contacts>
