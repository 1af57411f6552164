namespace PreBoot.Hardware;

/// <summary>Where a processor is. Each number counts from 0 within the level above.</summary>
/// <param name="Package">The package in the machine.</param>
/// <param name="Core">The core in the package.</param>
/// <param name="Thread">The thread in the core.</param>
public readonly record struct ProcessorLocation(int Package, int Core, int Thread)
{
    /// <summary>Whether this is the first processor of its core, package or machine.</summary>
    public bool IsFirstOf(Scope scope) => this == FirstOf(scope);

    /// <summary>The first processor that shares the scope, which serves as the name of that core or package.</summary>
    internal ProcessorLocation FirstOf(Scope scope) => scope switch
    {
        Scope.Thread => this,
        Scope.Core => new(Package, Core, 0),
        Scope.Package => new(Package, 0, 0),
        _ => default,
    };
}
