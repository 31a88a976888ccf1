<shop><item id="c"><price>1</price></item></shop>
