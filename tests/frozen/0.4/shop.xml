<shop><item><name>Tea</name><price>2.50</price></item><item><name>Jam</name><price>3</price></item></shop>
