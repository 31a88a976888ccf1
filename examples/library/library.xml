<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE library SYSTEM "library.dtd">
<library>
  <shelf subject="fiction">
    <book format="paperback">
      <title>Frankenstein</title>
      <author>Mary Shelley</author>
      <loan due="2030-01-15"/>
    </book>
    <book>
      <title>Middlemarch</title>
      <author>George Eliot</author>
    </book>
  </shelf>
  <shelf subject="science">
    <shelf subject="logic">
      <book format="hardback">
        <title>Principia Mathematica</title>
        <author>Alfred North Whitehead</author>
        <author>Bertrand Russell</author>
      </book>
    </shelf>
  </shelf>
</library>
