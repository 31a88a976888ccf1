<library>
  <shelf subject="fiction">
    <book>
      <title>Frankenstein</title>
      <author>Mary Shelley</author>
      <loan due="2030-01-15"/>
    </book>
    <book>
      <title>Middlemarch</title>
      <author>George Eliot</author>
    </book>
  </shelf>
  <shelf subject="logic">
    <book>
      <title>Principia Mathematica</title>
      <author>A. N. Whitehead</author>
      <author>Bertrand Russell</author>
      <loan due="2030-02-01"/>
    </book>
  </shelf>
</library>
