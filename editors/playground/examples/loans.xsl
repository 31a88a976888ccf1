<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:template match="/">
    <ul>
      <xsl:for-each select="//book[loan]">
        <li>
          <cite><xsl:value-of select="title"/></cite>
          by <xsl:value-of select="autor" separator=" and "/>
          is due on <xsl:value-of select="loan/@due"/>.
        </li>
      </xsl:for-each>
    </ul>
  </xsl:template>
</xsl:stylesheet>
