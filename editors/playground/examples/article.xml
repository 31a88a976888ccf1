<article>
  <title>Laying a hedge</title>
  <section>
    <title>The cut</title>
    <para>Cut low, and bend the stem.</para>
    <figure src="pleacher.png">
      <caption>A laid stem</caption>
    </figure>
  </section>
</article>
