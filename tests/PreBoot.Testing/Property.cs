using CsCheck;

namespace PreBoot.Testing;

public static class Property
{
    /// <summary>Checks the same cases on every run. CsCheck's own seed fixes only the first case.</summary>
    public static void Holds<T>(this Gen<T> generator, Func<T, bool> property, int cases = 300)
    {
        for (uint index = 0; index < cases; index++)
        {
            generator.Sample(property, seed: new PCG(1, index).ToString(), iter: 1, threads: 1);
        }
    }
}
