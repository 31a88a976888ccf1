<recipe serves="4">
  <name>Sloe jelly</name>
  <ingredient unit="g">
    <name>sloes</name>
    <amount>900</amount>
  </ingredient>
  <ingredient unit="gram">
    <name>sugar</name>
    <amount>450</amount>
  </ingredient>
</recipe>
